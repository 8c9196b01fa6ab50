/* What main.c needs of the board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* With -icount shift=0 an instruction takes 1 ns, and the board's clock runs at 25 MHz. */
#define BOARD_INSTRUCTIONS_PER_TICK 40

int board_open(const char *name);
/* False unless all the bytes were there. */
bool board_read(int file, void *buffer, uint32_t bytes);
void board_print(const char *text);
void board_print_number(uint64_t number);
/* With up to six decimals. printf would need a heap. */
void board_print_value(float value);
/* Prints "# name number". */
void board_report(const char *name, uint64_t number);
uint32_t board_ticks(void);
/* The counter has 24 bits, so it spans up to 671 million instructions. */
uint32_t board_ticks_since(uint32_t start);
uint32_t board_flash_bytes(void);
/* Static data, and the deepest that the stack has been. */
uint32_t board_ram_bytes(void);

#endif
