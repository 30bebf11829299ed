/* Loads brake.dll, takes the samples of signals.bin through it, and writes residuals.bin. */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#define CALL(type, name, ...) ((type(*)(__VA_ARGS__))(void *)GetProcAddress(dll, name))

int main(int count, char *words[])
{
    const HMODULE dll = LoadLibraryA("brake.dll");
    const void *callbacks[5] = { NULL, (void *)calloc, (void *)free, NULL, NULL };
    const unsigned inputs[5] = { 0, 1, 2, 3, 4 }, residuals[3] = { 5, 6, 7 };
    const double step = atof(words[2]);
    FILE *in = fopen("signals.bin", "rb"), *out = fopen("residuals.bin", "wb");
    void *c = CALL(void *, "fmi2Instantiate", char *, int, char *, char *, void *, int, int)(
        "test", 1, words[1], "", callbacks, 0, 0);
    double values[5];
    int status = c == NULL;

    status |= CALL(int, "fmi2EnterInitializationMode", void *)(c);
    status |= CALL(int, "fmi2ExitInitializationMode", void *)(c);
    for (int t = 0; fread(values, sizeof values, 1, in) == 1; t++) {
        status |= CALL(int, "fmi2SetReal", void *, const unsigned *, size_t, double *)(c, inputs, 5, values);
        status |= CALL(int, "fmi2DoStep", void *, double, double, int)(c, t * step, step, 1);
        status |= CALL(int, "fmi2GetReal", void *, const unsigned *, size_t, double *)(c, residuals, 3, values);
        fwrite(values, sizeof(double), 3, out);
    }
    return status | fclose(out);
}
