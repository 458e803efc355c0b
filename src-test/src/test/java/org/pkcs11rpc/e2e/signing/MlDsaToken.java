package org.pkcs11rpc.e2e.signing;

import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.OpenCryptoki;
import org.pkcs11rpc.fixture.Server;

/** An empty token that has ML-DSA: openCryptoki where it is selected, or else the NSS that comes with p11-kit 0.26. */
public record MlDsaToken(Server server, String uri) implements AutoCloseable {
    public static MlDsaToken start() {
        if (Modules.isOpenCryptoki()) {
            Server server = Server.start(OpenCryptoki.create());
            return new MlDsaToken(server, server.uri("web"));
        }
        Server server = Server.startRemote(Generation.V0_26, NssToken.create());
        return new MlDsaToken(server, server.uri(NssToken.LABEL));
    }

    @Override
    public void close() {
        server.close();
        server.module().close();
    }
}
