/* Start-up, SysTick and semihosting for mps2-an386. */
#include "board.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define CPACR REGISTER(0xE000ED88)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define TICK_MASK 0xFFFFFFu
#define UNTOUCHED 0xA5C3A5C3u

enum { SYS_OPEN = 1, SYS_WRITE0 = 4, SYS_READ = 6, SYS_EXIT = 0x18 };
enum { OPEN_READ_BINARY = 1, EXIT_DONE = 0x20026, EXIT_FAILED = 0x20023 };

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);

static int semihost(int operation, uintptr_t argument) {
    register int r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void fault(void) {
    board_print("error: the processor faulted.\n");
    semihost(SYS_EXIT, EXIT_FAILED);
}

void reset(void) {
    CPACR |= 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb; isb");
    volatile uint32_t *word = data_start, *stack;
    for (const uint32_t *source = data_image; word < data_end;) *word++ = *source++;
    while (word < bss_end) *word++ = 0;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    while (word < stack) *word++ = UNTOUCHED;
    SYST_RVR = TICK_MASK;
    SYST_CSR = 5; /* on, from the processor's clock */
    semihost(SYS_EXIT, main() ? EXIT_FAILED : EXIT_DONE);
}

__attribute__((section(".vectors"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)stack_top, (uintptr_t)reset, (uintptr_t)fault, (uintptr_t)fault};

int board_open(const char *name) {
    uintptr_t arguments[] = {(uintptr_t)name, OPEN_READ_BINARY, strlen(name)};
    return semihost(SYS_OPEN, (uintptr_t)arguments);
}

bool board_read(int file, void *buffer, uint32_t bytes) {
    uintptr_t arguments[] = {(uintptr_t)file, (uintptr_t)buffer, bytes};
    return semihost(SYS_READ, (uintptr_t)arguments) == 0;
}

void board_print(const char *text) { semihost(SYS_WRITE0, (uintptr_t)text); }

void board_print_number(uint64_t number) {
    char digits[21] = {0}, *first = digits + 20;
    do *--first = (char)('0' + number % 10);
    while (number /= 10);
    board_print(first);
}

void board_print_value(float value) {
    if (value < 0) board_print("-");
    value = value < 0 ? -value : value;
    if (!(value < 1e19f)) {
        board_print(value > 0 ? "inf" : "nan");
        return;
    }
    uint64_t whole = (uint64_t)value;
    uint32_t millionths = (uint32_t)((value - (float)whole) * 1e6f);
    char decimals[] = ".000000";
    board_print_number(whole);
    if (!millionths) return;
    for (int k = 6; k; k--, millionths /= 10) decimals[k] = (char)('0' + millionths % 10);
    board_print(decimals);
}

void board_report(const char *name, uint64_t number) {
    board_print("# ");
    board_print(name);
    board_print(" ");
    board_print_number(number);
    board_print("\n");
}

uint32_t board_ticks(void) { return SYST_CVR; }

uint32_t board_ticks_since(uint32_t start) { return (start - SYST_CVR) & TICK_MASK; }

uint32_t board_flash_bytes(void) { return (uintptr_t)data_image + (uintptr_t)data_end - (uintptr_t)data_start; }

uint32_t board_ram_bytes(void) {
    const uint32_t *deepest = bss_end;
    while (*deepest == UNTOUCHED) deepest++;
    return (uintptr_t)bss_end - (uintptr_t)data_start + (uintptr_t)stack_top - (uintptr_t)deepest;
}
