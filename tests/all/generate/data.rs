//! Random transitions that compute: on integers, Reals, arrays, lists and records, in loops and through procedures.

use crate::helper::Random;

pub const DATA_TYPES: &str = "Data DEFINITIONS ::= BEGIN
    Byte ::= INTEGER (0..255) Word ::= INTEGER (0..65535) Signed ::= INTEGER (-100..100) Slot ::= INTEGER (0..3)
    Level ::= REAL (-1000.0 .. 1000.0) Row ::= SEQUENCE (SIZE (4)) OF Byte Bytes ::= SEQUENCE (SIZE (0..12)) OF Byte
    Cell ::= SEQUENCE { tag Slot, load Word, spare Byte OPTIONAL } Cells ::= SEQUENCE (SIZE (4)) OF Cell
    END";

const DECLARATIONS: &str = "use Data comment 'types.asn'; process p;
    signal one(Byte, Signed), two(Slot, Level), three(Bytes, Cell), four(Word, Boolean),
      numbers(Byte, Word, Signed, Integer, Boolean), levels(Level, Real), lists(Bytes, Bytes, Row), records(Cell, Cells);
    dcl a, b Byte, w Word, s Signed, n Integer, i Slot, f Boolean, x Level, y Real;
    dcl row Row, bytes, more Bytes, cell Cell, cells Cells;";

const REPORTS: [&str; 4] =
    ["numbers(a, w, s, n, f)", "levels(x, y)", "lists(bytes, more, row)", "records(cell, cells)"];

struct Writer {
    random: Random,
    /// The counters of the loops around, or the parameters of the procedure.
    names: Vec<String>,
    /// How many procedures may be called.
    procedures: usize,
    labels: usize,
}

impl Writer {
    fn slot(&mut self, depth: usize) -> String {
        match self.random.below(3) {
            0 => self.random.below(4).to_string(),
            1 => "i".to_owned(),
            _ => format!("({}) mod 4", self.integer(depth)),
        }
    }

    fn operand(&mut self) -> String {
        match self.random.below(4) {
            0 => self.random.pick(&["1", "2", "3", "7", "64", "100", "255", "4129"]).to_owned(),
            1 if !self.names.is_empty() => self.random.pick(&self.names),
            _ => self.random.pick(&["a", "b", "w", "s", "n", "i", "cell.load", "length(bytes)"]).to_owned(),
        }
    }

    /// At a depth of 2 it cannot overflow.
    fn integer(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.operand() };
        let one = self.integer(depth);
        let other = self.integer(depth);
        let divisor = self.random.pick(&[2, 3, 8, 10, 256]);
        match self.random.below(14) {
            0 | 1 => format!("({one} + {other})"),
            2 => format!("({one} - {other})"),
            3 => format!("({one} * ({other} mod 300))"),
            4 => format!("({one} {} {divisor})", self.random.pick(&["/", "mod", "rem"])),
            5 => format!("({one} {} (abs({other}) + 1))", self.random.pick(&["/", "mod", "rem"])),
            6 => format!("(if {} then {one} else {other} fi)", self.condition(depth)),
            7 => format!("(if {one} > {other} then {other} else {one} fi)"),
            8 => format!("row({})", self.slot(depth)),
            9 => format!("cells({}).load", self.slot(depth)),
            10 => format!(
                "(w {} {})",
                self.random.pick(&["and", "or", "xor"]),
                self.random.pick(&["a", "b", "cell.load"])
            ),
            11 => format!("fix({})", self.real(depth)),
            12 if self.procedures > 0 => format!("f{}({one} mod 256, b)", self.random.below(self.procedures)),
            _ => one,
        }
    }

    fn real(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self.random.pick(&["x", "y", "x", "0.0", "0.5", "(-2.5)", "float(s)"]).to_owned();
        };
        let one = self.real(depth);
        let other = self.real(depth);
        match self.random.below(8) {
            0..3 => format!("({one} {} {other})", self.random.pick(&["+", "-", "*"])),
            3 => format!("({one} / (abs({other}) + 1.0))"),
            4 => format!("{}({one})", self.random.pick(&["abs", "round", "floor", "ceil", "trunc"])),
            5 => format!("(if {one} {} {other} then {one} else {other} fi)", self.random.pick(&["<", ">", "<=", ">="])),
            6 => format!("(-{one})"),
            _ => one,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let order = self.random.pick(&["<", "<=", "=", "/=", ">", ">="]);
        match self.random.below(7) {
            0 => self.random.pick(&["f", "not f", "exist(cell.spare)", "bytes = more"]).to_owned(),
            1 => format!("{} {order} {}", self.real(depth), self.real(0)),
            2 if depth > 0 => {
                let joint = self.random.pick(&["and", "or", "xor", "and then", "or else"]);
                format!("({}) {joint} ({})", self.condition(depth - 1), self.condition(depth - 1))
            }
            _ => format!("{} {order} {}", self.random.pick(&["a", "b", "s", "n", "i"]), self.integer(depth)),
        }
    }

    fn assignment(&mut self) -> String {
        let value = self.integer(2);
        let slot = self.slot(1);
        let list = self.random.pick(&["bytes", "more"]);
        match self.random.below(18) {
            0..3 => format!("{} := {value} mod 256", self.random.pick(&["a", "b", "cell.spare"])),
            3 => format!("{} := {value} mod 65536", self.random.pick(&["w", "cell.load"])),
            4 => format!("s := {value} rem 101"),
            5 => format!("n := {value} rem 100000"),
            6 => format!("i := {slot}"),
            7 => format!("f := {}", self.condition(2)),
            8 => format!("row({slot}) := {value} mod 256"),
            9 => format!("cells({slot}).load := {value} mod 65536"),
            10 => format!("cells({slot}) := cell"),
            11 => format!("cell := cells({slot})"),
            12 => format!(
                "y := {}, y := if y > 1000.0 then 999.5 else if y < -1000.0 then 0.0 else y fi fi",
                self.real(2)
            ),
            13 => "x := y".to_owned(),
            14 => format!("{list} := {}", self.random.pick(&["{}", "bytes", "more", "{a, b}"])),
            15 => "w := if w >= 32768 then (w * 2) mod 65536 xor 4129 else w * 2 fi".to_owned(),
            // These may leave a range, some time into a run.
            16 if self.random.draw(4) => self.random.pick(&["s := s + 1", "w := w + a", "x := x + 9.5"]).to_owned(),
            _ => format!("n := n + {}", self.operand()),
        }
    }

    fn counted(&mut self, depth: usize) -> String {
        let over =
            self.random.pick(&["range(3)", "range(8)", "range(i)", "range(a / 16)", "range(9, i, -2)", "bytes", "row"]);
        let name = format!("k{}", self.names.len());
        self.names.push(name.clone());
        let mut body = Vec::from_iter((0..=self.random.below(2)).map(|_| self.assignment()));
        if depth > 0 && self.random.draw(4) {
            body = vec![self.counted(depth - 1)];
        }
        self.names.pop();
        format!("for {name} in {over}: {} endfor", body.join("; "))
    }

    fn action(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return format!("task {};", self.assignment()) };
        match self.random.below(10) {
            0 | 1 => {
                let question = self.condition(1);
                format!(
                    "decision {question}; (true): {} (false): {} enddecision;",
                    self.actions(depth),
                    self.actions(depth)
                )
            }
            2 => {
                let [first, second, rest] = [0; 3].map(|_| self.actions(depth));
                format!("decision a mod 8; (0): {first} (2:4, 7): {second} else: {rest} enddecision;")
            }
            3 => format!("task {};", self.counted(1)),
            4 => {
                let list = self.random.pick(&["bytes", "more"]);
                let chain = self.random.pick(&[
                    "bytes // {a}",
                    "more // {b, length(more)}",
                    "{a} // bytes",
                    "bytes // more // bytes",
                ]);
                format!(
                    "decision length(bytes) + length(more) < 7; (true): task {list} := {chain}; (false): task {list} := {{}}; enddecision;"
                )
            }
            5 => {
                self.labels += 1;
                let label = format!("search{}", self.labels);
                format!(
                    "task i := 0; {label}: decision i < 3 and then row(i) < {}; (true): task i := i + 1; join {label}; (false): enddecision;",
                    self.operand()
                )
            }
            6 => format!("output {};", self.random.pick(&REPORTS)),
            _ => format!("task {};", self.assignment()),
        }
    }

    fn actions(&mut self, depth: usize) -> String {
        Vec::from_iter((0..=self.random.below(3)).map(|_| self.action(depth))).join("\n")
    }

    fn procedure(&mut self) -> String {
        self.names = vec!["given".to_owned(), "shared".to_owned()];
        let body = self.actions(1);
        let shared = self.integer(1);
        let result = self.integer(2);
        self.names.clear();
        self.procedures += 1;
        format!(
            "procedure f{}; fpar in given Byte, in/out shared Byte; returns Word;
             start; {body} task shared := {shared} mod 256; return {result} mod 65536; endprocedure;\n",
            self.procedures - 1
        )
    }
}

pub fn computing_process(random: Random) -> String {
    let mut writer = Writer { random, names: Vec::new(), procedures: 0, labels: 0 };
    let mut text = DECLARATIONS.to_owned();
    for _ in 0..writer.random.below(3) {
        text += &writer.procedure();
    }
    text += "start; nextstate on; state on;\n";
    for input in ["one(a, s)", "two(i, x)", "three(bytes, cell)", "four(w, f)"] {
        let actions = writer.actions(2);
        text += &format!("input {input}; {actions} output {}; nextstate -;\n", writer.random.pick(&REPORTS));
    }
    text + "endprocess;\n"
}
