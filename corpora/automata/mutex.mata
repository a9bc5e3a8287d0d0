# The rule: two processes are never in their critical sections at once.
@NFA-bits
%Initial safe
%Final safe
safe !(in1 & in2) safe
