//! A plant's sequence of 300 steps, as SDL and as the nested switch that a person would write. Both are too long to keep.

use crate::shapes::Random;
use std::fmt::Write;

const STEPS: u64 = 300;

/// A step waits for a reading, for a quantity or for the operator.
enum Wait {
    Reading { above: u64 },
    Quantity { total: u64 },
    Operator { shortcut: u64 },
}

struct Step {
    wait: Wait,
    /// The valve that opens when the step is done, and how far.
    valve: u64,
    opening: u64,
    /// A step that waits for no reading still vents one that is above this.
    ceiling: u64,
    /// A fault that is worse than this goes back to the step `retreat`.
    tolerance: u64,
    retreat: u64,
}

fn steps() -> Vec<Step> {
    let mut random = Random(STEPS);
    let step = |number: u64| Step {
        wait: match random.below(5) {
            0 | 1 => Wait::Reading { above: 200 + random.below(600) },
            2 | 3 => Wait::Quantity { total: 20 + random.below(100) },
            _ => Wait::Operator { shortcut: (number + 2 + random.below(20)) % STEPS },
        },
        valve: random.below(16),
        opening: random.below(101),
        ceiling: 800 + random.below(180),
        tolerance: 3 + random.below(6),
        retreat: number.saturating_sub(1 + random.below(8)),
    };
    (0..STEPS).map(step).collect()
}

const SDL_HEAD: &str = "process sequencer;
syntype Level = Integer constants 0:999 endsyntype;
syntype Amount = Integer constants 0:99 endsyntype;
syntype Digit = Integer constants 0:9 endsyntype;
signal reading(Level), dose(Amount), button(Digit), fault(Digit),
  valve(Natural, Natural), lagging(Natural, Level), dosed(Natural), skipped(Natural), vent(Level), alarm(Natural, Digit);
dcl measured Level, added Amount, pressed Digit, severity Digit, filled Natural;
start; nextstate step0;
";

pub fn sdl() -> String {
    let mut text = SDL_HEAD.to_owned();
    for (number, Step { wait, valve, opening, ceiling, tolerance, retreat }) in (0..).zip(steps()) {
        let done = format!("output valve({valve}, {opening}); nextstate step{};", (number + 1) % STEPS);
        let awaited = match wait {
            Wait::Reading { above } => format!(
                "input reading(measured);
    decision measured > {above};
      (true): {done}
      (false): output lagging({number}, {above} - measured); nextstate -;"
            ),
            Wait::Quantity { total } => format!(
                "input dose(added);
    task filled := filled + added;
    decision filled >= {total};
      (true): output dosed(filled); task filled := 0; {done}
      (false): nextstate -;"
            ),
            Wait::Operator { shortcut } => format!(
                "input button(pressed);
    decision pressed;
      (0): output skipped({number}); nextstate step{shortcut};
      (1:7): {done}
      else: nextstate -;"
            ),
        };
        let _ = writeln!(
            text,
            "state step{number};
  {awaited}
    enddecision;
  input fault(severity);
    decision severity > {tolerance};
      (true): output alarm({number}, severity); task filled := 0; nextstate step{retreat};
      (false): nextstate -;
    enddecision;"
        );
        if !matches!(wait, Wait::Reading { .. }) {
            let _ = writeln!(
                text,
                "  input reading(measured);
    decision measured > {ceiling}; (true): output vent(measured - {ceiling}); (false): enddecision;
    nextstate -;"
            );
        }
    }
    text + "endprocess;\n"
}

const C_HEAD: &str = r#"enum { VALVE, LAGGING, DOSED, SKIPPED, VENT, ALARM };
static const char *outputs[] = {"valve", "lagging", "dosed", "skipped", "vent", "alarm"};
#include "host.h"

enum { READING, DOSE, BUTTON, FAULT };
static int step, filled;

static struct Event read_event(char *line) {
    struct Event event = {*line == 'r' ? READING : *line == 'd' ? DOSE : *line == 'b' ? BUTTON : FAULT};
    event.first = next_number(&line);
    return event;
}

static inline void run_event(struct Event event) {
    int value = event.first;
    switch (step) {
"#;

pub fn c() -> String {
    let mut text = C_HEAD.to_owned();
    for (number, Step { wait, valve, opening, ceiling, tolerance, retreat }) in (0..).zip(steps()) {
        let done = format!(r#"SEND(VALVE, "valve(%d, %d)\n", {valve}, {opening}); step = {};"#, (number + 1) % STEPS);
        let awaited = match wait {
            Wait::Reading { above } => format!(
                r#"case READING:
            if (value > {above}) {{ {done} }}
            else SEND(LAGGING, "lagging(%d, %d)\n", {number}, {above} - value);"#
            ),
            Wait::Quantity { total } => format!(
                r#"case DOSE:
            filled += value;
            if (filled >= {total}) {{ SEND(DOSED, "dosed(%d)\n", filled); filled = 0; {done} }}"#
            ),
            Wait::Operator { shortcut } => format!(
                r#"case BUTTON:
            if (value == 0) {{ SEND(SKIPPED, "skipped(%d)\n", {number}); step = {shortcut}; }}
            else if (value <= 7) {{ {done} }}"#
            ),
        };
        let _ = writeln!(
            text,
            r#"    case {number}:
        switch (event.kind) {{
        {awaited}
            break;
        case FAULT:
            if (value > {tolerance}) {{ SEND(ALARM, "alarm(%d, %d)\n", {number}, value); filled = 0; step = {retreat}; }}
            break;"#
        );
        if !matches!(wait, Wait::Reading { .. }) {
            let _ = writeln!(
                text,
                r#"        case READING:
            if (value > {ceiling}) SEND(VENT, "vent(%d)\n", value - {ceiling});
            break;"#
            );
        }
        text += "        }\n        break;\n";
    }
    text + "    }\n}\n"
}
