"""Running records from an archive of polled GTFS-Realtime trip updates."""
