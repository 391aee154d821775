/* The application program: one scan of the separator's two SIFs, in integers.
 * Each wrong("...") is one programming error, and errors.py says what Tripbench must report for it. */
#include "plc.h"

static bool faulted[CHANNELS], in_alarm[CHANNELS], bypassed[3];
static bool overpressure_latch = true, blow_by_latch = true;

typedef struct {
    bool running;
    int64_t elapsed, last;
} Timer;

static bool on_delay(Timer *timer, bool input, int64_t preset, int64_t now, bool retentive) {
    if (input && timer->running) timer->elapsed += now - timer->last;
    if (!input && (!retentive || timer->elapsed >= preset)) timer->elapsed = 0;
    timer->running = input;
    timer->last = now;
    return input && timer->elapsed >= preset;
}

static int current(const Inputs *inputs, int channel) {
    if (wrong("sensor-used-twice") && channel == PT_1C) channel = PT_1B;
    if (wrong("level-sensor-used-twice") && channel == LT_2B) channel = LT_2A;
    if (wrong("sensors-crossed-between-sifs") && (channel == PT_1C || channel == LT_2B))
        channel = PT_1C + LT_2B - channel;
    return inputs->microamps[channel];
}

/* Hundredths of a barg or of a percent. */
static int scale(int channel, int microamps) {
    if (wrong("span") && channel == PT_1B) return (microamps - 4000) * 9000 / 16000;
    if (wrong("dead-zero") && channel == LT_2A) return microamps * 10000 / 20000;
    if (wrong("unsigned-underflow") && channel < LT_2A) return (uint16_t)(microamps - 4000) * 10000 / 16000;
    if (wrong("overflow-at-full-scale") && channel < LT_2A && microamps > 20000) return 0;
    return (microamps - 4000) * 10000 / 16000;
}

static bool out_of_range(int channel, int microamps) {
    int low = 3600, high = 21000;
    if (wrong("no-under-range") && channel == PT_1B) low = -1;
    if (wrong("no-over-range") && channel == LT_2A) high = 100000;
    if (wrong("under-range-at-2-ma")) low = 2000;
    if (wrong("over-range-at-22-ma")) high = 22000;
    if (wrong("saturation-is-a-fault")) low = 3950, high = 20050;
    return microamps <= low || microamps >= high;
}

static bool pressure_alarm(int channel, int value, int strict) {
    int setpoint = 8000, deadband = 300;
    if (wrong("setpoint-high")) setpoint = 8200;
    if (wrong("setpoint-low")) setpoint = 7800;
    if (wrong("setpoint-typo-on-one-channel") && channel == PT_1C) setpoint = 8800;
    if (wrong("no-deadband")) deadband = 0;
    if (wrong("wide-deadband")) deadband = 1000;
    if (wrong("direction-of-one-channel") && channel == PT_1C) return value <= setpoint;
    return value >= setpoint + strict || (in_alarm[channel] && value >= setpoint - deadband);
}

static bool level_alarm(int channel, int value, int strict) {
    if (wrong("unwanted-deadband") && in_alarm[channel]) return value <= 2500;
    if (wrong("empty-vessel-cut-off") && value > -100 && value < 100) return false;
    if (wrong("direction")) return value >= 2000;
    return value <= (wrong("level-setpoint-low") ? 1800 : 2000) - strict;
}

static void read_channels(const Inputs *inputs, int strict) {
    for (int channel = 0; channel < CHANNELS; channel++) {
        int microamps = current(inputs, channel), value = scale(channel, microamps);
        faulted[channel] = out_of_range(channel, microamps);
        if (faulted[channel]) continue;
        in_alarm[channel] = (channel < LT_2A ? pressure_alarm : level_alarm)(channel, value, strict);
    }
}

/* Whether no bypass key has moved for 100 ms. Keys that are turned together are then read in one scan. */
static bool keys_steady(const Inputs *inputs, int64_t now) {
    static Timer steady;
    static int before;
    int keys = inputs->coil[BYPASS_A] | inputs->coil[BYPASS_B] << 1 | inputs->coil[BYPASS_C] << 2;
    bool same = keys == before;
    before = keys;
    return on_delay(&steady, same, 100 * MS, now, false);
}

static void grant_bypasses(const Inputs *inputs, int64_t now) {
    static Timer lapse;
    static bool asked_before[3];
    bool asked[3], none_before = !(bypassed[0] || bypassed[1] || bypassed[2]);
    if (wrong("bypasses-granted-in-one-scan") && !keys_steady(inputs, now)) return;
    bool lapsed = wrong("bypass-lapses") && on_delay(&lapse, !none_before, 28800 * MS, now, false); /* 8 h in s */
    for (int i = 0; i < 3; i++) {
        asked[i] = inputs->coil[wrong("bypasses-crossed") && i > 0 ? 3 - i : i];
        if (wrong("bypass-not-wired") && i == PT_1B) asked[i] = false;
        if (!asked[i] && !(wrong("bypass-never-ends") && i == PT_1A)) bypassed[i] = false;
        if (lapsed || (wrong("reset-ends-bypass") && inputs->coil[RESET])) bypassed[i] = false;
    }
    for (int i = 0; i < 3; i++) {
        bool room = !(bypassed[0] || bypassed[1] || bypassed[2]) || wrong("second-bypass-granted");
        if (wrong("bypasses-granted-in-one-scan") && none_before) room = true;
        if (asked[i] && room && (!asked_before[i] || wrong("refused-bypass-queued"))) bypassed[i] = true;
        asked_before[i] = asked[i];
    }
}

static bool pressure_vote(int channel, bool any_bypass) {
    if (bypassed[channel]) return wrong("bypass-leaves-fault-vote") && faulted[channel];
    if (faulted[channel] && wrong("bypass-masks-every-fault") && any_bypass) return false;
    if (faulted[channel]) return !wrong("fault-does-not-vote");
    return in_alarm[channel];
}

static bool high_pressure(bool any_bypass) {
    bool a = pressure_vote(PT_1A, any_bypass), b = pressure_vote(PT_1B, any_bypass);
    bool c = pressure_vote(PT_1C, any_bypass);
    if (wrong("one-fault-trips") && (faulted[PT_1A] || faulted[PT_1B] || faulted[PT_1C])) return true;
    if (wrong("bypass-inhibits-cause") && any_bypass) return false;
    if (wrong("vote-1oo3") || (wrong("bypass-reduces-vote") && any_bypass)) return a || b || c;
    if (wrong("vote-3oo3")) return a && b && c;
    return (a && b) || (b && c) || (a && c && !wrong("missing-pair"));
}

static bool low_level(void) {
    if (wrong("level-fault-does-not-vote")) return in_alarm[LT_2A] || in_alarm[LT_2B];
    bool a = faulted[LT_2A] || in_alarm[LT_2A], b = faulted[LT_2B] || in_alarm[LT_2B];
    if (wrong("two-faults-cancel") && faulted[LT_2A] && faulted[LT_2B]) return false;
    return wrong("vote-2oo2") ? a && b : a || b;
}

static int level_delay(bool stop) {
    if (wrong("stop-lengthens-level-delay") && stop) return 2000 * MS;
    if (wrong("timer-missing")) return 0;
    if (wrong("timer-short")) return 250 * MS;
    if (wrong("timer-long")) return 5000 * MS;
    return 500 * MS;
}

static bool reset_pulse(bool button, int64_t now, int hold) {
    static Timer held, held_long;
    static bool before;
    bool pressed = on_delay(&held, button, hold, now, false), rose = pressed && !before, fell = before && !pressed;
    before = pressed;
    if (wrong("held-reset-acts") && on_delay(&held_long, button, 5000 * MS, now, false)) return true;
    if (wrong("reset-on-level")) return pressed;
    return wrong("reset-on-falling-edge") ? fell : rose;
}

Outputs solve(Inputs inputs, int64_t now, Habits habits) {
    static Timer pressure_timer, level_timer, stop_timer, recovery_timer, pump_timer;
    static bool bypass_before, reset_waiting, pump_has_run;

    read_channels(&inputs, habits.strict);
    grant_bypasses(&inputs, now);
    bool bypass = bypassed[0] || bypassed[1] || bypassed[2];

    int pressure_delay = wrong("timer-on-wrong-cause") ? 500 * MS : 0;
    if (wrong("level-fault-delays-pressure") && (faulted[LT_2A] || faulted[LT_2B])) pressure_delay = 800 * MS;
    bool pahh = on_delay(&pressure_timer, high_pressure(bypass), pressure_delay, now, false);
    int delay = level_delay(!inputs.coil[STOP_BUTTON]);
    bool lall = on_delay(&level_timer, low_level(), delay, now, wrong("timer-accumulates"));
    if (wrong("pressure-fault-blocks-level") && (faulted[PT_1A] || faulted[PT_1B] || faulted[PT_1C])) lall = false;
    if (wrong("sensor-also-trips-other-sif") && in_alarm[PT_1C]) lall = true;
    if (wrong("bypass-masks-other-sif") && bypassed[PT_1A]) lall = false;

    bool stop = inputs.coil[STOP_BUTTON] == wrong("manual-trip-inverted");
    if (wrong("manual-trip-missing") || (wrong("bypass-blocks-manual-trip") && bypass)) stop = false;
    if (wrong("level-trip-blocks-manual-trip") && blow_by_latch) stop = false;
    int debounce = wrong("manual-trip-slow") ? 1000 * MS : wrong("manual-trip-debounced") ? 800 * MS : 0;
    stop = on_delay(&stop_timer, stop, debounce, now, false);
    bool overpressure = pahh || (stop && !wrong("manual-trip-not-latched"));
    bool blow_by = lall || (stop && wrong("manual-trip-trips-both"));

    bool reset = reset_pulse(inputs.coil[RESET], now, habits.reset_hold);
    reset_waiting = wrong("reset-remembered") && overpressure_latch && (reset_waiting || reset);
    if (reset || reset_waiting || wrong("no-latch")) overpressure_latch = false;
    if (wrong("bypass-clears-latch") && bypass && !bypass_before) overpressure_latch = false;
    if ((reset && !wrong("reset-not-wired")) || wrong("no-level-latch")) blow_by_latch = false;
    if (wrong("latch-lost") && on_delay(&recovery_timer, blow_by_latch && !blow_by, 20000 * MS, now, false))
        blow_by_latch = false;
    overpressure_latch |= overpressure;
    blow_by_latch |= blow_by;
    bypass_before = bypass;

    bool run_1 = !overpressure_latch && !stop, run_2 = !blow_by_latch;
    if (wrong("fault-trip-not-latched") && (faulted[LT_2A] || faulted[LT_2B]) && lall) blow_by_latch = false;
    if (wrong("reset-beats-trip") && inputs.coil[RESET]) run_1 = true;
    Outputs outputs = {{[XV_1] = run_1, [XV_2] = run_2, [P_3] = run_1 && run_2}};
    bool *energised = outputs.energised;
    if (wrong("output-missing")) energised[XV_2] = true;
    if (wrong("output-extra")) energised[XV_2] = run_1 && run_2;
    if (wrong("outputs-swapped")) energised[XV_1] = run_2, energised[XV_2] = run_1;
    if (wrong("output-inverted")) energised[XV_2] = !run_2;
    if (wrong("shared-output-follows-one-sif")) energised[P_3] = run_1;
    if (wrong("shared-output-needs-both")) energised[P_3] = run_1 || run_2;
    if (wrong("output-not-latched")) energised[P_3] = !overpressure && run_2;
    pump_has_run |= energised[P_3];
    if (wrong("pump-stop-is-a-pulse"))
        energised[P_3] |= on_delay(&pump_timer, pump_has_run && !energised[P_3], 20000 * MS, now, false);
    return outputs;
}
