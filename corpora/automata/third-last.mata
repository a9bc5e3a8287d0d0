# Words over {a,b} whose third symbol from the end is a. Its DFA needs eight states.
@NFA-explicit
%Alphabet-enum a b
%Initial any
%Final third
any a any
any b any
any a first
first a second
first b second
second a third
second b third
