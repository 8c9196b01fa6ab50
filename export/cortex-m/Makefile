# make EXPORT=DIR run
# DIR is from `cardiograd export monitor c=true`; `run` also needs the samples there, as signal.f32.
EXPORT ?= $(error Give EXPORT=DIR)
CFLAGS := -std=c99 -O2 -fno-math-errno -ffp-contract=fast -ffunction-sections -fdata-sections \
	-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
SOURCES := main.c board.c $(EXPORT)/monitor.c

.PHONY: run

$(EXPORT)/monitor.elf: $(SOURCES) board.h memory.ld ../c/monitor_stream.h
	arm-none-eabi-gcc $(CFLAGS) -I ../c -I $(EXPORT) $(SOURCES) -o $@ \
		-T memory.ld -nostartfiles --specs=nano.specs -Wl,--gc-sections -lm

run: $(EXPORT)/monitor.elf
	cd $(EXPORT) && qemu-system-arm -machine mps2-an386 -icount shift=0 -kernel monitor.elf \
		-display none -serial none -monitor none -nic none \
		-chardev stdio,id=console -semihosting-config enable=on,target=native,chardev=console
