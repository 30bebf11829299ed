/* What a program needs on QEMU's MPS2 boards: a start, two files, a clock and a stack gauge. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include <stdint.h>

typedef void (*board_function_t)(void);

int main(void);

/* These read "input.bin" and write "output.bin" on the host. Non-zero: all bytes were read. */
int board_read(void *data, uint32_t bytes);
void board_write(const void *data, uint32_t bytes);

/* Calls a function of three pointers, and counts its instructions up to and with its return. */
int board_measure(board_function_t function, void *a, const void *b, void *c, uint32_t *count);

/* Bytes: the deepest stack of a measured call, and all that the code under test occupies. */
uint32_t board_stack(void);
uint32_t board_flash(void);
uint32_t board_static_ram(void);

#endif
