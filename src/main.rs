//! The `periodflow` command.

fn main() {}
