"""LIDAUS Flight: locate Bluetooth devices indoors with a Crazyflie."""
