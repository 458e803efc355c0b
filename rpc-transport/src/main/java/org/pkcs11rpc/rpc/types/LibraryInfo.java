package org.pkcs11rpc.rpc.types;

/** A {@code CK_INFO}. Text comes without the padding of its field. */
public record LibraryInfo(
        Version cryptokiVersion, String manufacturer, long flags, String description, Version version) {}
