chan asks = [SIZE] of { byte };
chan dones = [2] of { bit };
chan permit[SIZE] = [1] of { bit };
byte inside;
active [SIZE] proctype visitor() {
  do
  :: asks!_pid;
     d_step { permit[_pid]?_; inside++; assert(inside <= 2) };
     d_step { dones!0; inside-- }
  od
}
active proctype desk() {
  byte lent, who;
  do
  :: d_step { lent < 2 && nempty(asks); asks?who; lent++; permit[who]!0; who = 0 }
  :: d_step { dones?_; lent-- }
  od
}
