/* An advert, and the iBeacon, Eddystone or AltBeacon identity in it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BEACON_ADDRESS_SIZE 6
#define BEACON_UUID_SIZE 16
#define BEACON_BODY_SIZE 20

enum { BEACON_NONE, BEACON_IBEACON, BEACON_EDDYSTONE, BEACON_ALTBEACON };

typedef struct {
  uint8_t frame;
  uint8_t body[BEACON_BODY_SIZE]; /* as on the air, padded with zeros */
} BeaconPayload;

typedef struct {
  uint32_t tick_ms;
  uint8_t address[BEACON_ADDRESS_SIZE]; /* in written order, which is the reverse of HCI's */
  bool random;
  int8_t rssi_dbm;
  BeaconPayload payload;
} BeaconAdvert;

/* The first identity in raw advertising data. Reading stops at a broken structure. */
BeaconPayload beacon_payload(const uint8_t *data, size_t size);

/* What stands for an address or a payload in the table of wanted devices. */
uint32_t beacon_address_key(const uint8_t *address);
uint32_t beacon_payload_key(const BeaconPayload *payload);
