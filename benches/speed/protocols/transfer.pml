chan blocks = [1] of { short, byte };
chan receipts = [1] of { short };
active proctype uploader() {
  xs blocks; short current, heard; byte content, retries;
  blocks!current, content;
  do
  :: atomic { receipts?heard;
       if
       :: skip
       :: current = (heard + 1) % SIZE; select (content : 0 .. 15); blocks!current, content
       fi; heard = 0 }
  :: atomic { timeout; retries++; blocks!current, content }
  od
}
active proctype server() {
  xr blocks; short number, wanted; byte content;
  do
  :: atomic { blocks?number, content;
       if
       :: skip
       :: assert(number == wanted || (number + 1) % SIZE == wanted);
          if
          :: number == wanted -> printf("%d\n", content); wanted = (wanted + 1) % SIZE
          :: else
          fi;
          receipts!number
       fi; number = 0; content = 0 }
  od
}
