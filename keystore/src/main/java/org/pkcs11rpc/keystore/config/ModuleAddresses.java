package org.pkcs11rpc.keystore.config;

import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import org.pkcs11rpc.rpc.client.ClientOptions;
import org.pkcs11rpc.rpc.transport.Transport;

/**
 * How to reach a module. Key stores with equal values share their connections to a token.
 *
 * @param addresses in order of preference
 * @param reserved the reserved string of {@code C_Initialize}
 */
public record ModuleAddresses(
        List<Transport> addresses, Optional<String> reserved, ClientOptions.Framing framing, int ulongBytes) {
    /** Shows only the addresses, since the reserved string may hold a secret. */
    @Override
    public String toString() {
        return addresses.stream().map(Transport::toString).collect(Collectors.joining(", "));
    }
}
