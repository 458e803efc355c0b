package org.pkcs11rpc.e2e.signing;

import java.util.Collections;
import java.util.List;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;

/** NSS's soft token behind the newest server, with the standard token's RSA and NIST keys. The whole JVM shares it. */
public final class Nss {
    public static final List<KeyType> KEYS = List.of(KeyType.RSA, KeyType.P256, KeyType.P384, KeyType.P521);

    private static final Server SERVER = start();

    private Nss() {}

    public static Server server() {
        return SERVER;
    }

    public static Client client() throws Exception {
        return Client.of(SERVER.uri(NssToken.LABEL));
    }

    private static Server start() {
        NssToken token = NssToken.create();
        KEYS.forEach(type -> token.writeIdentity(type.label(), StandardToken.identity(type)));
        return Server.startRemote(Collections.max(Generation.selectedFromVersion(1)), token);
    }
}
