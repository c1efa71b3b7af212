# Needs sdlc, arm-none-eabi-gcc and qemu-system-arm.
CFLAGS = -mcpu=cortex-m0 -mthumb -std=c99 -Os -ffreestanding -Wall -Wextra -Werror

crossing.elf: main.c crossing.c microbit.ld
	arm-none-eabi-gcc $(CFLAGS) -nostdlib -T microbit.ld main.c crossing.c -lgcc -o $@

crossing.c: ../crossing.sdl
	sdlc emit c $< --style embedded --queue 2 --header crossing.h -o $@

run: crossing.elf
	qemu-system-arm -M microbit -kernel $< -no-reboot -display none -monitor none -serial stdio

.PHONY: run
