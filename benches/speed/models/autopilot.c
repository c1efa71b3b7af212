/* A fused multiply and add rounds once where the model rounds twice, and would print other numbers. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#else
#pragma GCC optimize("fp-contract=off")
#endif

enum { MOTORS, JOLT, HEIGHT };
static const char *outputs[] = {"motors", "jolt", "height"};
#include "host.h"
#include <math.h>

enum { SENSE, BAROMETER, HOLD, LAND };
static const double period = 0.02;
static const double mix[4][3] = {{0.25, 0.25, 0.4}, {-0.25, 0.25, 0.4}, {-0.25, -0.25, 0.4}, {0.25, -0.25, 0.4}};
static struct Vector { double x, y, z; } gravity = {0, 0, 1};
static struct Loop { double kp, ki, kd, integral, previous; } roll = {4, 0.5, 0.05}, pitch = {4, 0.5, 0.05}, lift = {0.6, 0.2, 0.01};
static double target, altitude = 10, climb;
static int is_flying;

static struct Event read_event(char *line) {
    struct Event event = {*line == 's' ? SENSE : *line == 'b' ? BAROMETER : *line == 'h' ? HOLD : LAND};
    if (event.kind != LAND) event.first = next_number(&line);
    if (event.kind == SENSE) event.second = next_number(&line), event.third = next_number(&line);
    return event;
}

static inline double clamp(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

static inline double norm(struct Vector v) { return sqrt(v.x * v.x + v.y * v.y + v.z * v.z); }

static inline double steer(struct Loop *pid, double miss) {
    pid->integral = clamp(pid->integral + miss * period, -0.5, 0.5);
    double slope = (miss - pid->previous) / period;
    pid->previous = miss;
    return clamp(pid->kp * miss + pid->ki * pid->integral + pid->kd * slope, -1, 1);
}

static inline void fly(struct Vector raw) {
    double strength = norm(raw);
    if (strength > 1.4) {
        SEND(JOLT, "jolt(%d)\n", (int)(strength * 1000));
        return;
    }
    gravity.x += 0.2 * (raw.x - gravity.x);
    gravity.y += 0.2 * (raw.y - gravity.y);
    gravity.z += 0.2 * (raw.z - gravity.z);
    strength = norm(gravity);
    double demand[3] = {steer(&roll, gravity.y / strength), steer(&pitch, gravity.x / strength), steer(&lift, target - altitude)};
    int widths[4];
    for (int motor = 0; motor < 4; motor++) {
        double thrust = 0.5;
        for (int axis = 0; axis < 3; axis++) thrust += mix[motor][axis] * demand[axis];
        widths[motor] = 1000 + (int)(1000 * clamp(thrust, 0, 1));
    }
    SEND(MOTORS, "motors({%d, %d, %d, %d})\n", widths[0], widths[1], widths[2], widths[3]);
}

static inline void run_event(struct Event event) {
    if (event.kind == SENSE) {
        if (is_flying) fly((struct Vector){event.first * 0.001, event.second * 0.001, event.third * 0.001});
    } else if (event.kind == BAROMETER) {
        altitude += climb * 0.1;
        double surprise = event.first / 100.0 - altitude;
        altitude += 0.3 * surprise, climb += 0.5 * surprise;
        SEND(HEIGHT, "height(%d, %d)\n", (int)floor(altitude * 100), (int)floor(climb * 100));
    } else if (event.kind == HOLD) {
        target = event.first / 100.0, is_flying = 1;
    } else {
        roll.integral = pitch.integral = lift.integral = 0, is_flying = 0;
    }
}
