/* Everything around the program: the Modbus TCP map of configs/separator.rig.yaml, the I/O cards and the scan.
 * Arguments are NAME=VALUE, with times in milliseconds; plc.py describes them. It exits when standard input closes. */
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

#include "plc.h"

#define HISTORY 4096 /* scans; this bounds the lags */

static char **arguments;
static const char *chosen_errors;
static modbus_mapping_t *map;
static FILE *log_file;

static struct {
    int64_t time;
    Inputs inputs;
    Outputs outputs;
} history[HISTORY];
static int64_t scans;

static const char *text(const char *name, const char *otherwise) {
    size_t length = strlen(name);
    for (char **argument = arguments; *argument; argument++)
        if (!strncmp(*argument, name, length) && (*argument)[length] == '=') return *argument + length + 1;
    return otherwise;
}

static int number(const char *name) { return atoi(text(name, "0")); }

bool wrong(const char *error) {
    size_t length = strlen(error);
    for (const char *at = chosen_errors; (at = strstr(at, error)); at += length)
        if ((at == chosen_errors || at[-1] == ',') && (!at[length] || at[length] == ',')) return true;
    return false;
}

static int64_t clock_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000) + now.tv_nsec / 1000;
}

static void record(int64_t time, const char *name, int value) {
    if (log_file) fprintf(log_file, "%lld %s %d\n", (long long)time, name, value);
}

static int float_microamps(int address, bool high_word_first) {
    uint32_t first = map->tab_registers[address], second = map->tab_registers[address + 1];
    uint32_t bits = high_word_first ? first << 16 | second : second << 16 | first;
    float milliamps;
    memcpy(&milliamps, &bits, sizeof milliamps);
    return milliamps > 0 ? (milliamps < 65 ? (int)(milliamps * 1000 + 0.5f) : 65000) : 0;
}

static Inputs terminals(void) {
    Inputs inputs;
    for (int i = PT_1A; i <= PT_1C; i++) inputs.microamps[i] = map->tab_registers[i];
    inputs.microamps[LT_2A] = float_microamps(10, false);
    inputs.microamps[LT_2B] = float_microamps(12, wrong("word-order"));
    for (int i = 0; i < COILS; i++) inputs.coil[i] = map->tab_bits[i];
    return inputs;
}

static void record_writes(int64_t time) {
    static const char *channels[] = {"PT-1A", "PT-1B", "PT-1C", "LT-2A", "LT-2B"};
    static const char *coils[COILS] = {"PT-1A.bypass", "PT-1B.bypass", "PT-1C.bypass", [RESET] = "reset", "stop"};
    static Inputs before;
    Inputs now = terminals();
    for (int i = 0; i < CHANNELS; i++)
        if (now.microamps[i] != before.microamps[i]) record(time, channels[i], now.microamps[i]);
    for (int i = 0; i < COILS; i++)
        if (now.coil[i] != before.coil[i]) record(time, coils[i] ? coils[i] : "spare", now.coil[i]);
    before = now;
}

/* The slot of the latest scan that is at least this old. */
static int ago(int milliseconds) {
    int64_t scan = scans, time = history[scans % HISTORY].time - milliseconds * MS;
    while (scan > 0 && scan > scans - HISTORY + 1 && history[scan % HISTORY].time > time) scan--;
    return scan % HISTORY;
}

/* Averages each current over the window, and takes a coil once it has been steady for as long. */
static Inputs filtered(int milliseconds) {
    static Inputs inputs;
    int last = scans % HISTORY, count = 0, sums[CHANNELS] = {0}, closed[COILS] = {0};
    for (int slot = ago(milliseconds);; slot = (slot + 1) % HISTORY) {
        count++;
        for (int i = 0; i < CHANNELS; i++) sums[i] += history[slot].inputs.microamps[i];
        for (int i = 0; i < COILS; i++) closed[i] += history[slot].inputs.coil[i];
        if (slot == last) break;
    }
    for (int i = 0; i < CHANNELS; i++) inputs.microamps[i] = sums[i] / count;
    for (int i = 0; i < COILS; i++)
        if (closed[i] % count == 0) inputs.coil[i] = closed[i];
    return inputs;
}

/* The middle one of a channel's last three samples. */
static int median(int channel) {
    int a = history[scans % HISTORY].inputs.microamps[channel];
    int b = history[(scans + HISTORY - 1) % HISTORY].inputs.microamps[channel];
    int c = history[(scans + HISTORY - 2) % HISTORY].inputs.microamps[channel];
    int low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
}

static Inputs input_cards(void) {
    Inputs inputs = number("filter") ? filtered(number("filter")) : history[ago(number("input_lag"))].inputs;
    for (int i = 0; number("median") && i < CHANNELS; i++) inputs.microamps[i] = median(i);
    if (wrong("slow-channel")) inputs.microamps[PT_1C] = history[ago(450)].inputs.microamps[PT_1C];
    int steps = 1 << number("bits"); /* across 0 to 24 mA */
    for (int i = 0; steps > 1 && i < CHANNELS; i++)
        inputs.microamps[i] = (int64_t)inputs.microamps[i] * steps / 24000 * 24000 / steps;
    return inputs;
}

static void scan(int64_t now) {
    static const char *names[] = {"XV-1", "XV-2", "P-3"};
    int slot = ++scans % HISTORY;
    history[slot].time = now;
    history[slot].inputs = terminals();
    history[slot].outputs = solve(input_cards(), now, (Habits){number("reset_hold") * MS, number("strict")});
    Outputs outputs = history[number("one_scan_late") ? (scans - 1) % HISTORY : ago(number("lag"))].outputs;
    if (wrong("slow-output")) outputs.energised[P_3] = history[ago(450)].outputs.energised[P_3];
    for (int i = 0; i < OUTPUTS; i++) {
        if (map->tab_input_bits[i] != outputs.energised[i]) record(clock_now(), names[i], outputs.energised[i]);
        map->tab_input_bits[i] = outputs.energised[i];
    }
}

static bool answer(modbus_t *modbus, int client) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_set_socket(modbus, client);
    int length = modbus_receive(modbus, request);
    int64_t received = clock_now();
    if (length > 0) modbus_reply(modbus, request, length, map);
    record_writes(received);
    return length >= 0;
}

int main(int count, char **given) {
    arguments = given + (count > 0);
    chosen_errors = text("error", "");
    if (text("log", NULL) && !(log_file = fopen(text("log", NULL), "w"))) return 1;
    if (log_file) setlinebuf(log_file);
    int64_t period = (wrong("slow-scan") ? 600 : atoi(text("scan", "10"))) * MS, due = clock_now();
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", number("port"));
    map = modbus_mapping_new(COILS, OUTPUTS, 14, 0);
    int listener = modbus_tcp_listen(modbus, 4);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&address, &size)) return 1;
    signal(SIGPIPE, SIG_IGN);
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);

    int64_t deaf_until = 0;
    fd_set watched;
    FD_ZERO(&watched);
    FD_SET(STDIN_FILENO, &watched);
    FD_SET(listener, &watched);
    for (;;) {
        int64_t now = clock_now();
        if (now >= due) {
            if (now - due > 50 * MS) record(now, "overrun", now - due);
            scan(now);
            due += ((now - due) / period + 1) * period;
        }
        fd_set ready = watched;
        bool deaf = now < deaf_until;
        int64_t left = (deaf && deaf_until < due ? deaf_until : due) - now;
        struct timeval wait = {left / 1000000, left % 1000000};
        if (select(deaf ? STDIN_FILENO + 1 : 64, &ready, NULL, NULL, &wait) <= 0) continue;
        if (FD_ISSET(STDIN_FILENO, &ready)) return 0;
        for (int fd = STDERR_FILENO + 1; !deaf && fd < 64; fd++) {
            if (!FD_ISSET(fd, &ready)) continue;
            deaf_until = clock_now() + number("pace") * MS;
            if (fd == listener) {
                int client = modbus_tcp_accept(modbus, &listener);
                if (client >= 0) FD_SET(client, &watched);
            } else if (!answer(modbus, fd)) {
                close(fd);
                FD_CLR(fd, &watched);
            }
        }
    }
}
