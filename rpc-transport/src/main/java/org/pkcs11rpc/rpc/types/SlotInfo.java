package org.pkcs11rpc.rpc.types;

/** A {@code CK_SLOT_INFO}. Text comes without the padding of its field. */
public record SlotInfo(
        String description, String manufacturer, long flags, Version hardwareVersion, Version firmwareVersion) {}
