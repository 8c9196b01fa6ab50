# make run, in an export's own copy of this folder; or from anywhere else, make EXPORT=DIR run.
# DIR is from `cardiograd export ... c=true`; `run` also needs the samples there, as signal.f32.
MODEL := monitor
EXPORT ?= $(if $(wildcard ../$(MODEL).h),..,$(error Give EXPORT=DIR))
CFLAGS := -std=c99 -O2 -fno-math-errno -ffp-contract=fast -ffunction-sections -fdata-sections \
	-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
SOURCES := main.c board.c $(EXPORT)/$(MODEL).c

.PHONY: run

$(EXPORT)/$(MODEL).elf: $(SOURCES) board.h memory.ld $(wildcard ../c/*.h $(EXPORT)/*.h)
	arm-none-eabi-gcc $(CFLAGS) -I ../c -I $(EXPORT) $(SOURCES) -o $@ \
		-T memory.ld -nostartfiles --specs=nano.specs -Wl,--gc-sections -lm

run: $(EXPORT)/$(MODEL).elf
	cd $(EXPORT) && qemu-system-arm -machine mps2-an386 -icount shift=0 -kernel $(MODEL).elf \
		-display none -serial none -monitor none -nic none \
		-chardev stdio,id=console -semihosting-config enable=on,target=native,chardev=console
