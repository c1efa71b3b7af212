MEMORY {
    flash (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    ram (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
ENTRY(on_reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > flash
    .bss : { zeros_start = .; *(.bss* COMMON) zeros_end = .; } > ram
    .data : { *(.data*) } > ram
    ASSERT(SIZEOF(.data) == 0, "the start-up code copies no initial data")
    stack_top = ORIGIN(ram) + LENGTH(ram);
}
