fn main() -> std::process::ExitCode {
    sdlc::main()
}
