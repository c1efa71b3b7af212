void (*SDL_PREFIXOnOutput)(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters);
void (*SDL_PREFIXOnWrite)(const char *sdl_text, size_t sdl_length);

static enum SDL_PREFIXOutput o; /* the last output */

static inline void sdl_emit(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters) {
    if (sdl_status) return;
    o = sdl_output;
    if (SDL_PREFIXOnOutput) SDL_PREFIXOnOutput(o, sdl_parameters);
}
