void (*SDL_PREFIXOnOutput)(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters);
void (*SDL_PREFIXOnWrite)(const char *sdl_text, size_t sdl_length);

static enum SDL_PREFIXOutput o; /* the last output */
static double sdl_now;
/* True while a `provided` condition is tried: nothing that it calls is seen outside. */
static bool sdl_is_muted;

static inline void sdl_emit(enum SDL_PREFIXOutput sdl_output, void *sdl_parameters) {
    if (sdl_is_muted || sdl_status) return;
    o = sdl_output;
    if (SDL_PREFIXOnOutput) SDL_PREFIXOnOutput(o, sdl_parameters);
}
