package org.pkcs11rpc.e2e.consumers;

import java.nio.file.Path;
import org.eclipse.jetty.io.Content;
import org.eclipse.jetty.server.Handler;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Response;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.ServerConnector;
import org.eclipse.jetty.util.Callback;
import org.eclipse.jetty.util.ssl.SslContextFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.pkcs11rpc.fixture.KeyType;

/** Embedded Jetty, with a descriptor as its key store file. */
class JettyTest {
    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @AutoClose("stop")
    private final Server jetty = new Server();

    @ParameterizedTest
    @EnumSource(names = {"RSA", "P256", "ED25519"})
    void servesWithTheKeyThatItsAliasNames(KeyType key) throws Exception {
        ServerConnector connector = new ServerConnector(jetty, tls(site.path(Site.WEB), key.label()));
        connector.setHost("127.0.0.1");
        jetty.addConnector(connector);
        jetty.setHandler(new Handler.Abstract() {
            @Override
            public boolean handle(Request request, Response response, Callback done) {
                Content.Sink.write(response, true, "Hello from Jetty", done);
                return true;
            }
        });
        jetty.start();

        Visitor.assertServes(connector.getLocalPort(), key, "Hello from Jetty");
    }

    private static SslContextFactory.Server tls(Path descriptor, String alias) {
        SslContextFactory.Server tls = new SslContextFactory.Server();
        tls.setKeyStoreType("PKCS11RPC");
        tls.setKeyStorePath(descriptor.toString());
        tls.setCertAlias(alias);
        return tls;
    }
}
