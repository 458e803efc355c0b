package org.pkcs11rpc.e2e.consumers.apps;

import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.io.InputStream;
import java.io.Serial;
import java.net.URI;

/** A servlet that answers with the page at its parameter {@code upstream}, fetched with the JVM's defaults. */
public final class Relay extends HttpServlet {
    @Serial
    private static final long serialVersionUID = 1;

    @Override
    protected void doGet(HttpServletRequest request, HttpServletResponse response) throws IOException {
        try (InputStream in = URI.create(getInitParameter("upstream")).toURL().openStream()) {
            in.transferTo(response.getOutputStream());
        }
    }
}
