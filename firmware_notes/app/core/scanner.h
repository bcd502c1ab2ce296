/* Keeps the module scanning: passive, all the time, duplicates kept.
 *
 * Silence may be a quiet room, a dead module, or one that rebooted and forgot to scan. Setting it up again from Reset
 * cures the third, and its answers tell the first from the second.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define SCANNER_REPLY_MS 500
#define SCANNER_SILENCE_MS 2000
#define SCANNER_DEAD_MS 3000

typedef struct {
  uint8_t size;
  uint8_t bytes[12];
} ScannerCommand;

typedef struct {
  uint8_t done;  /* how many of the set-up commands have succeeded */
  bool awaiting; /* the next one has been sent */
  bool alive;    /* it has lately reported an advert or agreed to scan */
  uint16_t restarts;
  uint32_t sent_ms;
  uint32_t alive_ms;
} Scanner;

void scanner_completed(Scanner *scanner, uint32_t now_ms, uint16_t opcode, uint8_t status);
void scanner_heard(Scanner *scanner, uint32_t now_ms);

/* The command to write to the module now, or NULL. */
const ScannerCommand *scanner_step(Scanner *scanner, uint32_t now_ms);
