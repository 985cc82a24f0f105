"""The compiled loops that the stages run on samples. They know nothing of packets, sensors or clocks."""
