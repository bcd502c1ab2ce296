/* Drives the core from standard input, one order a line, with bytes in hex:
 *
 *   boot
 *   receive TICK PACKET
 *   uart TICK BYTES
 *   hear TICK RANDOM RSSI ADDRESS+DATA
 *   step TICK FLYING STOPPED LANDING VOLTS FREE_SLOTS    answers: LAND COMMAND|- PACKET...
 *   constants                                            answers: the figures that the daemon must share
 *
 * Each buffer is allocated at its exact size, so that the sanitizer sees a read one byte past it.
 */
#define _POSIX_C_SOURCE 200809L

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lidaus.h"

static Lidaus app;

static const char *word(void) {
  const char *next = strtok(NULL, " \n");
  return next ? next : "";
}

static long long number(void) { return strtoll(word(), NULL, 10); }

static uint8_t *bytes(size_t *size) {
  const char *hex = word();
  *size = strlen(hex) / 2;
  uint8_t *data = malloc(*size);
  for (size_t i = 0; i < *size; i++) {
    data[i] = (uint8_t)strtol((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
  }
  return data;
}

static void print_bytes(const uint8_t *data, size_t size) {
  putchar(' ');
  for (size_t i = 0; i < size; i++) {
    printf("%02x", data[i]);
  }
}

static void step(uint32_t now_ms) {
  LidausInputs inputs;
  LidausOutputs outputs;
  inputs.flight.flying = number();
  inputs.flight.planner_stopped = number();
  inputs.flight.planner_landing = number();
  inputs.flight.battery_v = strtof(word(), NULL);
  inputs.free_slots = (int)number();
  lidaus_step(&app, now_ms, &inputs, &outputs);
  printf("%d", outputs.land);
  if (outputs.command) {
    print_bytes(outputs.command->bytes, outputs.command->size);
  } else {
    printf(" -");
  }
  for (size_t i = 0; i < outputs.packet_count; i++) {
    print_bytes(outputs.packets[i].data, outputs.packets[i].size);
  }
  putchar('\n');
}

static void obey(const char *order) {
  const uint32_t now_ms = (uint32_t)number();
  uint8_t *data = NULL;
  size_t size;
  if (strcmp(order, "boot") == 0) {
    memset(&app, 0, sizeof app);
  } else if (strcmp(order, "receive") == 0) {
    data = bytes(&size);
    lidaus_receive(&app, now_ms, data, size);
  } else if (strcmp(order, "uart") == 0) {
    data = bytes(&size);
    for (size_t i = 0; i < size; i++) {
      lidaus_feed(&app, now_ms, data[i]);
    }
  } else if (strcmp(order, "hear") == 0) {
    BeaconAdvert advert = {.tick_ms = now_ms};
    advert.random = number();
    advert.rssi_dbm = (int8_t)number();
    data = bytes(&size);
    memcpy(advert.address, data, BEACON_ADDRESS_SIZE);
    advert.payload = beacon_payload(data + BEACON_ADDRESS_SIZE, size - BEACON_ADDRESS_SIZE);
    lidaus_hear(&app, &advert);
  } else if (strcmp(order, "step") == 0) {
    step(now_ms);
  } else if (strcmp(order, "constants") == 0) {
    printf("%d %g %g %g\n", WIRE_VERSION, FAILSAFE_HEARTBEAT_MS / 1000.0, (double)FAILSAFE_LANDING_SPEED_M_S,
           (double)FAILSAFE_LANDING_HEIGHT_M);
  } else {
    abort();
  }
  free(data);
}

int main(void) {
  char *line = NULL;
  size_t capacity = 0;
  while (getline(&line, &capacity, stdin) > 0) {
    obey(strtok(line, " \n"));
    fflush(stdout);
  }
  free(line);
  return 0;
}
