/* A PLC for configs/separator.yaml that shares no code with Tripbench. Times are in microseconds. */
#include <stdbool.h>
#include <stdint.h>

#define MS 1000

enum { PT_1A, PT_1B, PT_1C, LT_2A, LT_2B, CHANNELS };
enum { BYPASS_A, BYPASS_B, BYPASS_C, RESET = 8, STOP_BUTTON, COILS }; /* the stop button is normally closed */
enum { XV_1, XV_2, P_3, OUTPUTS };

typedef struct {
    int microamps[CHANNELS];
    bool coil[COILS];
} Inputs;

typedef struct {
    bool energised[OUTPUTS];
} Outputs;

/* Habits that the requirements allow. */
typedef struct {
    int reset_hold; /* how long the reset must be pressed */
    int strict;     /* compare with > instead of >= */
} Habits;

/* Whether this is one of the programming errors that were asked for. */
bool wrong(const char *error);

Outputs solve(Inputs inputs, int64_t now, Habits habits);
