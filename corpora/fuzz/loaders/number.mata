# An optional sign, then binary digits.
@NFA-explicit
%Epsilon eps
%Initial start
%Final digits
start - signed
start eps signed
signed 0 digits
signed 1 digits
digits eps signed
