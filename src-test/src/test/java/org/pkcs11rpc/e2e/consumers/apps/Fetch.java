package org.pkcs11rpc.e2e.consumers.apps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.InputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;

/** Prints a page as each of the JDK's two HTTP clients gets it. It knows nothing of keys. */
public final class Fetch {
    private Fetch() {}

    public static void main(String[] args) throws Exception {
        URI page = URI.create(args[0]);
        try (InputStream in = page.toURL().openStream()) {
            System.out.println(new String(in.readAllBytes(), UTF_8));
        }
        HttpRequest request = HttpRequest.newBuilder(page).build();
        System.out.println(HttpClient.newHttpClient()
                .send(request, BodyHandlers.ofString())
                .body());
    }
}
