#include "scanner.h"

#include <stddef.h>

#include "wire.h"

/* H4 type, opcode, length, parameters. */
static const ScannerCommand SET_UP[] = {
    /* Reset. */
    {4, {0x01, 0x03, 0x0C, 0}},
    /* Set Event Mask: LE events alone. They are off after a reset. */
    {12, {0x01, 0x01, 0x0C, 8, 0, 0, 0, 0, 0, 0, 0, 0x20}},
    /* LE Set Event Mask: advertising reports alone. */
    {12, {0x01, 0x01, 0x20, 8, 0x02, 0, 0, 0, 0, 0, 0, 0}},
    /* LE Set Scan Parameters: passive, 100 ms of every 100 ms, public own address, no filter. */
    {11, {0x01, 0x0B, 0x20, 7, 0, 0xA0, 0, 0xA0, 0, 0, 0}},
    /* LE Set Scan Enable: on, duplicate filter off. */
    {6, {0x01, 0x0C, 0x20, 2, 1, 0}},
};
enum { SCANNING = sizeof SET_UP / sizeof SET_UP[0] };

void scanner_heard(Scanner *scanner, uint32_t now_ms) {
  scanner->alive = true;
  scanner->alive_ms = now_ms;
}

/* A refusal is left to time out, which paces the retries. */
void scanner_completed(Scanner *scanner, uint32_t now_ms, uint16_t opcode, uint8_t status) {
  if (scanner->awaiting && status == 0 && opcode == wire_get(SET_UP[scanner->done].bytes + 1, 2)) {
    scanner->awaiting = false;
    if (++scanner->done == SCANNING) {
      scanner_heard(scanner, now_ms);
    }
  }
}

const ScannerCommand *scanner_step(Scanner *scanner, uint32_t now_ms) {
  const int32_t silent_ms = ms_since(now_ms, scanner->alive_ms);
  if (silent_ms >= SCANNER_DEAD_MS) {
    scanner->alive = false;
  }
  const bool unanswered = scanner->awaiting && ms_since(now_ms, scanner->sent_ms) >= SCANNER_REPLY_MS;
  if (unanswered || (scanner->done == SCANNING && silent_ms >= SCANNER_SILENCE_MS)) {
    scanner->done = 0;
    scanner->restarts++;
  } else if (scanner->awaiting || scanner->done == SCANNING) {
    return NULL;
  }
  scanner->awaiting = true;
  scanner->sent_ms = now_ms;
  return &SET_UP[scanner->done];
}
