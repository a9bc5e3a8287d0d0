# Texts that end in "he", "she" or "hes": one base state with three branches.
@NFA-explicit
%Initial base
%Final he she hes
base e base
base h base
base s base
base h h
h e he
he s hes
base s s
s h sh
sh e she
