package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;
import io.vertx.core.http.HttpClientAgent;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.TrustOptions;
import javax.net.ssl.KeyManagerFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.KeyType;

/** Vert.x as server and client, on its default engine, which is the JDK's. */
class VertxTest {
    private static final String HELLO = "Hello from Vert.x";

    private final Vertx vertx = Vertx.vertx(
            new VertxOptions().setFileSystemOptions(new FileSystemOptions().setClassPathResolvingEnabled(false)));

    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @AfterEach
    void stop() {
        vertx.close().await();
    }

    @ParameterizedTest
    @CsvSource({"RSA", "P256"})
    void serves(KeyType key) throws Exception {
        KeyManagerFactory keys = site.keyManagers(key);
        HttpServerOptions options = new HttpServerOptions().setSsl(true).setKeyCertOptions(KeyCertOptions.wrap(keys));

        HttpServer server = vertx.createHttpServer(options)
                .requestHandler(request -> request.response().end(HELLO))
                .listen(0, "127.0.0.1")
                .await();

        Visitor.assertServes(server.actualPort(), key, "HTTP/1.0 200", HELLO);
    }

    @ParameterizedTest
    @CsvSource({"RSA", "P256"})
    void authenticatesAsAClient(KeyType key) throws Exception {
        HttpClientAgent client = vertx.createHttpClient(new HttpClientOptions()
                .setSsl(true)
                .setKeyCertOptions(KeyCertOptions.wrap(site.keyManagers(key)))
                .setTrustOptions(TrustOptions.wrap(Visitor.trust())));
        try (Doorman doorman = new Doorman()) {
            assertThat(client.request(HttpMethod.GET, doorman.port(), "127.0.0.1", "/")
                            .compose(request -> request.send().compose(HttpClientResponse::body))
                            .await())
                    .hasToString("CN=" + key.label());
            doorman.assertAdmits(key);
        } finally {
            client.close().await();
        }
    }
}
