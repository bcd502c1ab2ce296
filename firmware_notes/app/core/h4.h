/* Finds HCI events in the module's byte stream.
 *
 * H4 has no checksum and no sync marker. A report that lost a byte would borrow one from the next event and come out
 * with a shifted identity, so a report counts only if its lengths agree and either another event or silence follows.
 * Otherwise the parser slides on by one byte.
 */
#pragma once

#include "beacon.h"

#define H4_IDLE_MS 20 /* a gap this long never lies inside an event */

typedef struct {
  void (*advert)(void *context, const BeaconAdvert *advert);
  void (*completed)(void *context, uint32_t now_ms, uint16_t opcode, uint8_t status);
  void *context;
} H4Listener;

typedef struct {
  uint8_t bytes[3 + 255 + 2]; /* the longest event, and the start of the next */
  size_t size;
  uint32_t byte_ms;  /* when the newest byte came */
  uint32_t event_ms; /* when the newest byte of the first event came */
  uint32_t skipped_bytes;
} H4Parser;

void h4_feed(H4Parser *parser, uint32_t now_ms, uint8_t byte, const H4Listener *listener);

/* Call after feeding all that has arrived. Once the line is idle, it settles whatever is still held. */
void h4_poll(H4Parser *parser, uint32_t now_ms, const H4Listener *listener);
