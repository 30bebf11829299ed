/* Start-up code for `renfdi verify` on an emulated Cortex-M. It is no part of an export. */
#include "cortex_m.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88u)
#define TIMER ((volatile uint32_t *)0x40000000u) /* control, value, reload; counts down */
#define FULL 0xFFFFFFFFu
#define NS_PER_TICK 40u
#define NS_PER_INSTRUCTION 128u /* QEMU's -icount shift=7 */
#define PAINT 0xA5C3E187u
#define PROBE_WORDS 16384u

enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { MODE_READ = 1, MODE_WRITE = 5, STOPPED_WELL = 0x20026, STOPPED_BADLY = 0x20023 };

extern uint32_t stack_top[];
extern char flash_start[], flash_end[], ram_start[], ram_end[];

static uint32_t input, output, overhead;
static uint32_t probe_stack[PROBE_WORDS] __attribute__((aligned(8)));

static uint32_t semihost(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;

    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t semihost3(uint32_t operation, uint32_t a, uint32_t b, uint32_t c)
{
    const uint32_t block[3] = {a, b, c};

    return semihost(operation, block);
}

int board_read(void *data, uint32_t bytes)
{
    return semihost3(SYS_READ, input, (uint32_t)data, bytes) == 0u;
}

void board_write(const void *data, uint32_t bytes)
{
    (void)semihost3(SYS_WRITE, output, (uint32_t)data, bytes);
}

/* The call runs on a stack of its own, so that all marks there are the function's. */
__attribute__((noinline)) int board_measure(board_function_t function, void *a, const void *b,
    void *c, uint32_t *count)
{
    register uint32_t r0 __asm__("r0") = (uint32_t)a;
    register const void *r1 __asm__("r1") = b;
    register void *r2 __asm__("r2") = c;

    TIMER[1] = FULL;
    __asm__ volatile("mov r4, sp\n mov sp, %[top]\n blx %[function]\n mov sp, r4"
        : "+r"(r0), "+r"(r1), "+r"(r2)
        : [top] "r"(&probe_stack[PROBE_WORDS]), [function] "r"(function)
        : "r3", "r4", "r12", "lr", "cc", "memory");
    *count = ((FULL - TIMER[1]) * NS_PER_TICK + NS_PER_INSTRUCTION / 2u) / NS_PER_INSTRUCTION
        - overhead;
    return (int)r0;
}

uint32_t board_stack(void)
{
    uint32_t untouched = 0u;

    while (untouched < PROBE_WORDS && probe_stack[untouched] == PAINT) {
        untouched++;
    }
    return 4u * (PROBE_WORDS - untouched);
}

uint32_t board_flash(void)
{
    return (uint32_t)flash_end - (uint32_t)flash_start;
}

uint32_t board_static_ram(void)
{
    return (uint32_t)ram_end - (uint32_t)ram_start;
}

__attribute__((naked)) static void one_instruction(void)
{
    __asm__("bx lr");
}

static void fault(void)
{
    (void)semihost(SYS_EXIT, (const void *)STOPPED_BADLY);
}

/* QEMU loads .data in place and clears the rest of RAM, so there is nothing to copy. */
static void reset(void)
{
    uint32_t i, count;

#ifdef __ARM_FP
    CPACR |= 0xFu << 20;
    __asm__ volatile("dsb\n isb");
#endif
    for (i = 0u; i < PROBE_WORDS; i++) {
        probe_stack[i] = PAINT;
    }
    TIMER[2] = FULL;
    TIMER[0] = 1u;
    (void)board_measure(one_instruction, 0, 0, 0, &count);
    overhead = count - 1u;

    input = semihost3(SYS_OPEN, (uint32_t)"input.bin", MODE_READ, 9u);
    output = semihost3(SYS_OPEN, (uint32_t)"output.bin", MODE_WRITE, 10u);
    (void)semihost(SYS_EXIT, (const void *)(main() == 0 ? STOPPED_WELL : STOPPED_BADLY));
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    board_function_t reset, nmi, hard_fault;
} vectors = {stack_top, reset, fault, fault};
