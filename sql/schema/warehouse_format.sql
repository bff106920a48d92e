CREATE TABLE warehouse_format (
    version INTEGER NOT NULL
);

COMMENT ON TABLE warehouse_format IS 'One row: the format of this warehouse.';
COMMENT ON COLUMN warehouse_format.version IS 'Format version, from 1. railopt upgrades an older format and refuses a newer one.';
