/* `write` and `writeln`. The host is given each line whole. */

static char sdl_line[SDL_LINE_BYTES];
static size_t sdl_line_length;

static inline void sdl_end_line(void) {
    if (SDL_HOSTOnWrite) SDL_HOSTOnWrite(sdl_line, sdl_line_length);
    sdl_line_length = 0;
}

static inline void sdl_write_text(const char *text, size_t length) {
    for (size_t at = 0; at < length; at++) {
        if (text[at] != '\n' && text[at] != '\r') sdl_line[sdl_line_length++] = text[at];
        if (text[at] == '\n' || sdl_line_length == SDL_LINE_BYTES) sdl_end_line();
    }
}

static inline void sdl_write_upper(const char *text, size_t length) {
    for (size_t at = 0; at < length; at++) {
        char letter = text[at] >= 'a' && text[at] <= 'z' ? (char)(text[at] - 'a' + 'A') : text[at];
        sdl_write_text(&letter, 1);
    }
}

static inline void sdl_write(const struct sdl_type *type, const void *value) {
    if (SDL_IN_MACHINEsdl_status) return;
    if (type->kind == SDL_CHARACTER) {
        sdl_write_text(value, 1);
    } else if (type->kind == SDL_OCTETS || type->kind == SDL_CHARACTERS) {
        sdl_write_text((const char *)value + type->items, (size_t)sdl_list_length(type, value));
    } else {
        bool is_negative = type->kind == SDL_REAL ? *(const double *)value < 0 : type->kind == SDL_INTEGER && sdl_load(type, value) < 0;
        if ((type->kind <= SDL_UNSIGNED || type->kind == SDL_REAL) && !is_negative)
            sdl_write_text(" ", 1);
        sdl_print_value(type->kind == SDL_BOOLEAN || type->kind == SDL_ENUMERATION ? sdl_write_upper : sdl_write_text, type, value);
    }
}

static inline void sdl_end_open_line(void) {
    if (sdl_line_length) sdl_end_line();
}
