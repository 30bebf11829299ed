/* Two exports in one file, and two instances of one in turns. Valid as C and as C++. */
#include "brake.h"
#include "steer.h"

int main(void)
{
    brake_state_t alone, first, second;
    brake_output_t expected, found, ignored;
    steer_state_t other;
    steer_output_t other_out;
    float calm[BRAKE_N_SIGNALS], wild[BRAKE_N_SIGNALS], steering[STEER_N_SIGNALS] = { 0.0f };
    int t, i, differences = 0;

    brake_init(&alone);
    brake_init(&first);
    brake_init(&second);
    steer_init(&other);
    for (i = 0; i < BRAKE_N_SIGNALS; i++) {
        calm[i] = alone.held[i] * 1.01f;
        wild[i] = alone.held[i] * -3.0f;
    }
    for (t = 0; t < 20; t++) {
        (void)brake_step(&alone, calm, &expected);
    }
    for (t = 0; t < 20; t++) {
        (void)brake_step(&second, wild, &ignored);
        (void)steer_step(&other, steering, &other_out);
        (void)brake_step(&first, calm, &found);
    }
    for (i = 0; i < BRAKE_N_SENSORS; i++) {
        differences += found.residual[i] != expected.residual[i];
        differences += found.statistic[i] != expected.statistic[i];
        differences += found.residual[i] == ignored.residual[i];
    }
    return differences;
}
