/* Checked arithmetic. A failed check records the first fault and returns a harmless value; the caller then returns. */

static inline int sdl_stop(int status, const char *what, SDL_PLACE) {
    if (!SDL_IN_MACHINEsdl_status) {
        SDL_IN_MACHINEsdl_status = status;
        SDL_IN_MACHINEsdl_fault.what = what;
        SDL_IN_MACHINEsdl_fault.where = where;
    }
    return SDL_IN_MACHINEsdl_status;
}

/* Hides a value from warnings about comparisons that always go one way. */
static inline int64_t sdl_value(int64_t value) { return value; }

static inline int64_t sdl_check(int64_t value, int64_t low, int64_t high, SDL_PLACE) {
    if (value >= low && value <= high) return value;
    sdl_stop(1, "a value, index or length is out of range", SDL_HERE);
    return value < low || high < low ? low : high;
}

static inline int32_t sdl_check_32(int32_t value, int32_t low, int32_t high, SDL_PLACE) {
    if (value >= low && value <= high) return value;
    sdl_stop(1, "a value, index or length is out of range", SDL_HERE);
    return value < low || high < low ? low : high;
}

static inline int32_t sdl_no_fraction(int64_t rest, SDL_PLACE) {
    if (rest) sdl_stop(1, "a duration is no whole number of ticks (SDL_TICK_SETTING makes them shorter)", SDL_HERE);
    return 0;
}

static inline int64_t sdl_overflow(bool is_negative, SDL_PLACE) {
    sdl_stop(1, "arithmetic overflow", SDL_HERE);
    return is_negative ? INT64_MIN : INT64_MAX;
}

static inline int64_t sdl_by_zero(SDL_PLACE) {
    sdl_stop(1, "division by zero", SDL_HERE);
    return 0;
}

static inline int64_t sdl_add(int64_t a, int64_t b, SDL_PLACE) {
    return (b > 0 ? a > INT64_MAX - b : a < INT64_MIN - b) ? sdl_overflow(b < 0, SDL_HERE) : a + b;
}

static inline int64_t sdl_subtract(int64_t a, int64_t b, SDL_PLACE) {
    return (b < 0 ? a > INT64_MAX + b : a < INT64_MIN + b) ? sdl_overflow(b > 0, SDL_HERE) : a - b;
}

static inline int64_t sdl_multiply(int64_t a, int64_t b, SDL_PLACE) {
    bool fits = (a >= INT32_MIN && a <= INT32_MAX && b >= INT32_MIN && b <= INT32_MAX) || a == 0 || b == 0 ||
                (a > 0 ? (b > 0 ? a <= INT64_MAX / b : b >= INT64_MIN / a)
                       : (b > 0 ? a >= INT64_MIN / b : a >= INT64_MAX / b));
    return fits ? a * b : sdl_overflow((a < 0) != (b < 0), SDL_HERE);
}

static inline int64_t sdl_divide(int64_t a, int64_t b, SDL_PLACE) {
    return b == 0 ? sdl_by_zero(SDL_HERE) : b == -1 ? sdl_subtract(0, a, SDL_HERE) : a / b;
}

static inline int64_t sdl_rem(int64_t a, int64_t b, SDL_PLACE) {
    return b == 0 ? sdl_by_zero(SDL_HERE) : b == -1 ? 0 : a % b;
}

static inline int64_t sdl_mod(int64_t a, int64_t b, SDL_PLACE) {
    int64_t rest = sdl_rem(a, b, SDL_HERE);
    return rest >= 0 ? rest : b < 0 ? rest - b : rest + b;
}

/* For a divisor above zero. */
static inline int32_t sdl_mod_32(int32_t a, int32_t b) { return a % b < 0 ? a % b + b : a % b; }

static inline int64_t sdl_abs(int64_t a, SDL_PLACE) { return a < 0 ? sdl_subtract(0, a, SDL_HERE) : a; }

static inline int64_t sdl_power(int64_t base, int64_t exponent, SDL_PLACE) {
    int64_t result = 1;
    /* Past 63, only the exponent's parity can matter. */
    for (exponent = exponent > 64 ? 64 + exponent % 2 : exponent; exponent > 0; exponent--)
        result = sdl_multiply(result, base, SDL_HERE);
    return result;
}

static inline int64_t sdl_shift_left(int64_t a, int64_t distance, SDL_PLACE) {
    for (; distance > 0; distance--) a = sdl_add(a, a, SDL_HERE);
    return a;
}

static inline int64_t sdl_shift_right(int64_t a, int64_t distance) { return a < 0 ? ~(~a >> distance) : a >> distance; }

/* An integer of either sign, in an operation on unsigned ones. An `int64_t` holds the bits of those. */
struct sdl_exact { bool is_negative; uint64_t size; };

static inline struct sdl_exact sdl_unsigned(int64_t a) { return (struct sdl_exact){false, (uint64_t)a}; }
static inline struct sdl_exact sdl_signed(int64_t a) { return (struct sdl_exact){a < 0, a < 0 ? 0 - (uint64_t)a : (uint64_t)a}; }
static inline int64_t sdl_of_bits(uint64_t bits) { return bits > INT64_MAX ? -(int64_t)~bits - 1 : (int64_t)bits; }

static inline int sdl_wide_order(struct sdl_exact a, struct sdl_exact b) {
    return (a.is_negative != b.is_negative ? 1 : (a.size > b.size) - (a.size < b.size)) * (a.is_negative ? -1 : 1);
}

static inline struct sdl_exact sdl_wide(struct sdl_exact a, char sign, struct sdl_exact b, SDL_PLACE) {
    bool differ = a.is_negative != (b.is_negative ^ (sign == '-'));
    if (sign == '>') return a.size >>= b.size, a;
    if (sign == '<') b.size = UINT64_C(1) << b.size, sign = '*';
    if (sign == '*' ? a.size && b.size > UINT64_MAX / a.size : (sign == '+' || sign == '-') && !differ && b.size > UINT64_MAX - a.size)
        return sdl_signed(sdl_overflow(false, SDL_HERE));
    if (sign == '*') return (struct sdl_exact){differ, a.size * b.size};
    if (sign == '+' || sign == '-') {
        if (differ && b.size > a.size) return (struct sdl_exact){!a.is_negative, b.size - a.size};
        return a.size = differ ? a.size - b.size : a.size + b.size, a;
    }
    if (b.size == 0) return sdl_signed(sdl_by_zero(SDL_HERE));
    if (sign == '/') return (struct sdl_exact){differ, a.size / b.size};
    a.size %= b.size;
    return sign == 'm' && a.is_negative && a.size ? (struct sdl_exact){false, b.size - a.size} : a;
}

static inline int64_t sdl_narrow(struct sdl_exact a, bool is_unsigned, SDL_PLACE) {
    if (is_unsigned && a.is_negative && a.size) return sdl_stop(1, "a value is out of range: it is negative", SDL_HERE), 0;
    if (!is_unsigned && a.size > (uint64_t)INT64_MAX + a.is_negative) return sdl_overflow(a.is_negative, SDL_HERE);
    return sdl_of_bits(a.is_negative ? 0 - a.size : a.size);
}

/* Every Real is finite, and zero has no sign. */
static inline double sdl_real(double value, SDL_PLACE) {
    if (value >= -DBL_MAX && value <= DBL_MAX) return value == 0 ? 0 : value;
    sdl_stop(1, value != value ? "the operand is out of range: the result is no real number" : "arithmetic overflow", SDL_HERE);
    return 0;
}

static inline double sdl_abs_real(double a) { return a < 0 ? -a : a; }

static inline double sdl_quotient(double a, double b, SDL_PLACE) {
    return b == 0 ? (double)sdl_by_zero(SDL_HERE) : sdl_real(a / b, SDL_HERE);
}

static inline double sdl_check_real(double value, double low, double high, SDL_PLACE) {
    if (value < low || value > high) sdl_stop(1, "a value is out of range", SDL_HERE);
    return value;
}

static inline int64_t sdl_fix(double value, SDL_PLACE) {
    if (value < -9223372036854775808.0 || value >= 9223372036854775808.0) return sdl_overflow(value < 0, SDL_HERE);
    return (int64_t)value - ((double)(int64_t)value > value);
}

/* True once in so many times. SplitMix64, as in `sdlc run`. */
static inline bool sdl_draw(SDL_MACHINE uint32_t one_in) {
    uint64_t mixed = SDL_IN_MACHINEsdl_random += UINT64_C(0x9E3779B97F4A7C15);
    mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94D049BB133111EB);
    return (((mixed ^ (mixed >> 31)) >> 32) * one_in) >> 32 == 0;
}
