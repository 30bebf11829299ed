/* QEMU's MPS2 boards. The harness lies apart, so that the rest is the cost of the code under
 * test, with whatever it takes from the compiler's library. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
    .harness : { KEEP(*(.vectors)) *harness-*.o(.text* .rodata*) } > FLASH
    .text : ALIGN(8) { flash_start = .; *(.text* .rodata*) flash_end = .; } > FLASH
    .harness_data : { *harness-*.o(.data* .bss* COMMON) } > RAM
    .data : { ram_start = .; *(.data* .bss* COMMON) ram_end = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}
