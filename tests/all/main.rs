//! The tests, as one program so that they link once. Those marked `ignore` need outside programs.

mod cases;
mod diagnostics;
mod docs;
mod engines;
mod faults;
mod files;
mod first_release;
mod generate;
mod helper;
mod language;
mod library;
mod mutation;
mod outside;
mod paper;
mod plants;
mod readers;
mod searches;
mod styles;
mod synthesis;
mod systems;
mod taste;
mod temporal;
mod timed;
mod traces;
mod verification;
