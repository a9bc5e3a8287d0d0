# The rule: two processes are never in their critical sections at once.
@NFA-bits
%Alphabet-enum in1 in2
%States-enum safe
%Initial safe
%Final safe
safe !(in1 & in2) safe
