/* What the app and the daemon agree on. firmware_notes/protocol.md gives every byte. */
#pragma once

#include <stdint.h>

#define WIRE_VERSION 1
#define WIRE_MTU 30
#define WIRE_MAX_WANTED 112

enum { WIRE_HEARTBEAT = 0x01, WIRE_WANTED = 0x02, WIRE_CONFIGURE = 0x03 };
enum { WIRE_STATUS = 0x80, WIRE_RECORDS = 0x81, WIRE_IDENTITY = 0x88 };
enum { WIRE_SCANNER_ALIVE = 0x01, WIRE_CONFIGURED = 0x02 };

typedef struct {
  uint8_t size;
  uint8_t data[WIRE_MTU];
} WirePacket;

/* Append the low `size` bytes of `value`, lowest first. */
static inline void wire_put(WirePacket *packet, uint32_t value, unsigned size) {
  for (unsigned i = 0; i < size; i++) {
    packet->data[packet->size++] = (uint8_t)(value >> (8 * i));
  }
}

static inline uint32_t wire_get(const uint8_t *data, unsigned size) {
  uint32_t value = 0;
  while (size--) {
    value = value << 8 | data[size];
  }
  return value;
}

/* Milliseconds from `then_ms` to `now_ms`, negative if `then_ms` lies ahead. Right across the tick's wrap. */
static inline int32_t ms_since(uint32_t now_ms, uint32_t then_ms) { return (int32_t)(now_ms - then_ms); }
