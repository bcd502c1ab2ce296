#include "beacon.h"

#include <string.h>

enum { AD_SERVICE_DATA = 0x16, AD_MANUFACTURER = 0xFF };

_Static_assert(sizeof(BeaconPayload) == 1 + BEACON_BODY_SIZE, "a payload is hashed and compared as plain bytes");

/* In all three formats the identity starts four bytes into the structure's value. */
static BeaconPayload payload_in(uint8_t type, const uint8_t *value, size_t size) {
  BeaconPayload payload = {0};
  if (type == AD_MANUFACTURER && size >= 25) {
    if (memcmp(value, "\x4C\x00\x02\x15", 4) == 0) {
      payload.frame = BEACON_IBEACON;
    } else if (memcmp(value + 2, "\xBE\xAC", 2) == 0) {
      payload.frame = BEACON_ALTBEACON;
    }
  } else if (type == AD_SERVICE_DATA && size >= 20 && memcmp(value, "\xAA\xFE\x00", 3) == 0) {
    payload.frame = BEACON_EDDYSTONE;
  }
  if (payload.frame != BEACON_NONE) {
    memcpy(payload.body, value + 4, payload.frame == BEACON_EDDYSTONE ? 16 : BEACON_BODY_SIZE);
  }
  return payload;
}

BeaconPayload beacon_payload(const uint8_t *data, size_t size) {
  BeaconPayload payload = {0};
  while (payload.frame == BEACON_NONE && size >= 2 && data[0] > 0 && data[0] < size) {
    const size_t length = data[0];
    payload = payload_in(data[1], data + 2, length - 1);
    data += length + 1;
    size -= length + 1;
  }
  return payload;
}

/* The CRC-32 of zlib. */
static uint32_t key_of(const uint8_t *data, size_t size) {
  uint32_t crc = 0xFFFFFFFFu;
  while (size--) {
    crc ^= *data++;
    for (int bit = 0; bit < 8; bit++) {
      crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
  }
  return ~crc;
}

uint32_t beacon_address_key(const uint8_t *address) { return key_of(address, BEACON_ADDRESS_SIZE); }

uint32_t beacon_payload_key(const BeaconPayload *payload) { return key_of((const uint8_t *)payload, sizeof *payload); }
