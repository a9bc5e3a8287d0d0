# A lock that is tested and then set, in two steps. Both processes may pass the test.
@NFA-bits
%Alphabet-enum in1 in2 test1 test2
%States-enum free first second both
%Initial free
%Final \true
free (!in1 & !in2 & !test1 & !test2) free
free (!in1 & !in2 & test1 & !test2) first
free (!in1 & !in2 & !test1 & test2) second
first (in1 & !in2) free
first (!in1 & !in2 & test2) both
second (!in1 & in2) free
both (in1 | in2) free
