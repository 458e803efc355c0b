package org.pkcs11rpc.keystore.entry;

import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;

/** The certificates that any token of a store distrusts. p11-kit may name one by its issuer and serial number alone. */
final class DistrustList {
    private final Set<Object> names = new HashSet<>();

    DistrustList(List<Inventory> inventories) {
        inventories.stream()
                .flatMap(inventory -> inventory.objects().stream())
                .filter(object -> object.attributes().is(AttributeType.X_DISTRUSTED))
                .forEach(object -> names.addAll(namesOf(object)));
    }

    boolean covers(Cert certificate) {
        return certificate
                .object()
                .filter(object -> !Collections.disjoint(names, namesOf(object)))
                .isPresent();
    }

    private static List<Object> namesOf(TokenObject certificate) {
        Bytes issuer = certificate.attributes().get(AttributeType.ISSUER).orElse(Bytes.EMPTY);
        Bytes serial = certificate.attributes().get(AttributeType.SERIAL_NUMBER).orElse(Bytes.EMPTY);
        return issuer.isEmpty() || serial.isEmpty()
                ? List.of(certificate.fingerprint())
                : List.of(certificate.fingerprint(), List.of(issuer, serial));
    }
}
